import { parseApiReport } from './api-report.js';

type Report = ReturnType<typeof parseApiReport>;

/** Where a comparison of two syntax trees stands. */
interface Place {
  released: Report;
  today: Report;
  /** For messages, such as `Draft.save`. */
  path: string;
  /** Whether the app supplies this value. If so it may accept more, but must not require more. */
  isInput: boolean;
  /** The pairs of declarations already compared, since types refer to each other in circles. */
  compared: Set<string>;
}

/**
 * What today's report has removed or changed, one sentence each. It follows references from the exports, so
 * the name of an unexported type does not matter. It reads syntax: a type respelt to the same effect is a change.
 */
export function apiLosses(releasedReport: string, todaysReport: string): string[] {
  const [released, today] = [releasedReport, todaysReport].map(parseApiReport);
  const place = { released, today, path: '', isInput: false, compared: new Set<string>() };
  return released.entryPoints.flatMap((name) =>
    today.entryPoints.includes(name) ? compareDeclarations(name, name, place) : [`${name} is removed`],
  );
}

function compareDeclarations(oldName, newName, outer: Place) {
  const pair = `${oldName} ${newName}`;
  if (outer.compared.has(pair)) return [];
  outer.compared.add(pair);
  // The report cannot tell who makes a value of a named type, so the convention for options decides.
  const place = { ...outer, path: oldName, isInput: /Options(_\d+)?$/.test(oldName) };
  return findEach(place.released.declarations.get(oldName), place.today.declarations.get(newName), place);
}

function compare(before, after, place: Place): string[] {
  if (before.type === 'TSUnionType' || after.type === 'TSUnionType')
    return compareUnions(before, after, place);
  if (before.type === 'TSIntersectionType' || after.type === 'TSIntersectionType')
    return compareBases(partsOf(before, 'TSIntersectionType'), partsOf(after, 'TSIntersectionType'), place);
  if (before.type === 'VariableDeclarator' && after.type === 'TSModuleDeclaration')
    return compareObjectWithNamespace(before, after, place);
  if (before.type !== after.type) return changed(before, after, place);

  switch (before.type) {
    case 'Identifier':
      if (place.released.declarations.has(before.name) && place.today.declarations.has(after.name))
        return compareDeclarations(before.name, after.name, place);
      return before.name === after.name ? [] : changed(before, after, place);
    case 'TSModuleBlock':
      return compareExports(exportsOf(before), exportsOf(after), place);
    case 'TSInterfaceBody':
    case 'ClassBody':
    case 'TSTypeLiteral':
      return compareMembers(membersOf(before), membersOf(after), place);
    case 'VariableDeclarator':
      return compare(before.id.typeAnnotation, after.id.typeAnnotation, place);
    default:
      return compareFields(before, after, place);
  }
}

/** Any other kind of node, field by field. */
function compareFields(before, after, place: Place) {
  const losses = Object.keys(before).flatMap((field) => {
    const [was, is] = [before[field], after[field]];
    // Whatever paired these two nodes has dealt with their names.
    if (['start', 'end', 'raw', 'id'].includes(field) || (field === 'key' && !before.computed)) return [];
    if (field === 'params' && before.type !== 'TSTypeParameterInstantiation')
      return compareParameters(was, is, place);
    if (field === 'typeParameters') return compareTypeParameters(was?.params ?? [], is?.params ?? [], place);
    if (field === 'extends') return compareBases(was, is, place);
    if (field === 'optional' && is === true && place.isInput) return [];
    if (Array.isArray(was) && was.length === is.length)
      return was.flatMap((node, index) => compare(node, is[index], place));
    if (was?.type && is?.type) return compare(was, is, place);
    return JSON.stringify(was) === JSON.stringify(is) ? [] : changed(before, after, place);
  });
  return [...new Set(losses)];
}

const exportsOf = ({ body }) =>
  new Map(body.flatMap(({ specifiers }) => specifiers.map((one) => [one.exported.name, one.local.name])));

/** An object of functions, such as `{ date: typeof date }`, is used just as a namespace that exports them is. */
function compareObjectWithNamespace(before, after, place: Place) {
  const members = membersOf(before.id.typeAnnotation.typeAnnotation);
  const named = members.map(({ key, typeAnnotation }) => [
    key.name,
    typeAnnotation.typeAnnotation.exprName?.name,
  ]);
  if (named.length === 0 || named.some(([, local]) => !local)) return changed(before, after, place);
  return compareExports(new Map(named), exportsOf(after.body), place);
}

function compareExports(released, todays, place: Place) {
  return [...released].flatMap(([name, local]) =>
    todays.has(name)
      ? compareDeclarations(local, todays.get(name), place)
      : [`${place.path}.${name} is removed`],
  );
}

function compareMembers(before, after, place: Place) {
  const nameOf = (member) => member.key?.name ?? member.key?.value ?? member.type;
  const named = (members, name) => members.filter((member) => nameOf(member) === name);
  const losses = [...new Set(before.map(nameOf))].flatMap((name) => {
    const path = `${place.path}.${name}`;
    const todays = named(after, name);
    return todays.length ? findEach(named(before, name), todays, { ...place, path }) : [`${path} is removed`];
  });
  const added = after.filter((member) => !named(before, nameOf(member)).length);
  return [...losses, ...newDemands(added, place)];
}

function compareParameters(before, after, outer: Place) {
  // The app supplies a method's arguments, but the library supplies those of the app's callback.
  const place = { ...outer, isInput: !outer.isInput };
  const losses = before.flatMap((was, index) => {
    const is = after[index];
    if (!is) return [`${place.path} has lost the parameter ${place.released.textOf(was)}`];
    const breaksCalls = place.isInput ? was.optional && !is.optional : !was.optional && is.optional;
    if (breaksCalls || was.type !== is.type) return changed(was, is, place);
    return compare(was.typeAnnotation, is.typeAnnotation, place);
  });
  const added = after.slice(before.length).filter(({ type }) => type !== 'RestElement');
  return [...losses, ...newDemands(added, place)];
}

function compareTypeParameters(before, after, place: Place) {
  const losses = before.flatMap((was, index) =>
    after[index]
      ? compare(was, after[index], place)
      : [`${place.path} has lost the type parameter ${was.name.name}`],
  );
  const required = after.slice(before.length).filter((added) => !added.default);
  return [...losses, ...required.map(({ name }) => `${place.path} now requires ${name.name}`)];
}

function compareUnions(before, after, place: Place) {
  const [was, is] = [before, after].map((node) => partsOf(node, 'TSUnionType'));
  const emptyKinds = (types) => types.filter(({ type }) => /^TS(Null|Undefined)Keyword$/.test(type)).length;
  // A result may gain cases, such as an error code. It may not turn into a union, or start to be absent.
  if (!place.isInput && (was.length === 1 || emptyKinds(is) > emptyKinds(was)))
    return changed(before, after, place);
  return findEach(was, is, place);
}

/** What an interface extends, or the parts of an intersection. */
function compareBases(before, after, place: Place) {
  const membersIn = (types, report: Report) =>
    types.flatMap((type) => {
      const [declaration] = report.declarations.get((type.typeName ?? type.expression)?.name) ?? [];
      return membersOf(declaration?.body ?? declaration?.typeAnnotation ?? type);
    });
  const known = membersIn(before, place.released).map(({ key }) => key?.name);
  const added = membersIn(after, place.today).filter(({ key }) => !known.includes(key?.name));
  return [...findEach(before, after, place), ...newDemands(added, place)];
}

/** Finds each old node among the new, in any order: for union members, overloads and bases. */
function findEach(before, after, place: Place) {
  return before.flatMap((was) => {
    const text = place.released.textOf(was);
    // A wrong guess must not count as having compared anything, so each gets its own copy of the record.
    const fits = (is) => !compare(was, is, { ...place, compared: new Set(place.compared) }).length;
    const match =
      before.length === 1 && after.length === 1
        ? after[0]
        : (after.find((is) => place.today.textOf(is) === text) ?? after.find(fits));
    return match ? compare(was, match, place) : [`${place.path} has lost ${text}`];
  });
}

function newDemands(added, place: Place) {
  const required = place.isInput ? added.filter(({ optional }) => !optional) : [];
  return required.map((node) => `${place.path} now requires ${place.today.textOf(node)}`);
}

function changed(before, after, { path, released, today }: Place) {
  return [`${path} has changed from ${released.textOf(before)} to ${today.textOf(after)}`];
}

const partsOf = (node, kind) => (node.type === kind ? node.types : [node]);
const membersOf = (node) => node.members ?? node.body ?? [];
