/** The name that a list's path ends in, without any `.json` or query. */
export function lastSegment(path: string) {
  return /(\w+)(\.json)?\/?(\?|$)/.exec(path)?.[1];
}

export function snakeCase(name: string) {
  return name.replace(/(?<=[a-z\d])[A-Z]/g, '_$&').toLowerCase();
}

export function kebabCase(name: string) {
  return snakeCase(name).replaceAll('_', '-');
}

/** Plurals that look as if they had gained more than an s. */
function hasPlainPlural(plural: string) {
  return /(movie|cookie|zombie|calorie|selfie|rookie|hoodie|smoothie|brownie|freebie|(^|_)(pie|tie|cache|niche|ache))s$/.test(
    plural,
  );
}

export function singular(plural: string) {
  if (hasPlainPlural(plural)) return plural.slice(0, -1);
  if (/(series|species|news)$/.test(plural)) return plural;
  return plural.replace(/ies$/, 'y').replace(/(ss|x|ch|sh|status|alias|bus)es$|s$/, '$1');
}
