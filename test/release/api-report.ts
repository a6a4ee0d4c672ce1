import { parseSync } from 'vite';

/**
 * Parses an API Extractor report. Its comments, which hold the warnings and their source paths, are left out.
 * A name can have several declarations, as an overloaded function has.
 */
export function parseApiReport(report: string) {
  const code = /^```ts\n(.*)^```/ms.exec(report)?.[1] ?? '';
  const { program, errors } = parseSync('report.d.ts', code);
  if (errors.length) throw new Error(`Cannot parse the API report: ${errors[0].message}`);

  const declarations = new Map();
  const entryPoints = [];
  for (const statement of program.body) {
    if (statement.type === 'ExportNamedDeclaration')
      entryPoints.push(...statement.specifiers.map(({ local }) => local.name));
    for (const node of statement.declarations ?? [statement])
      if (node.id) declarations.set(node.id.name, [...(declarations.get(node.id.name) ?? []), node]);
  }
  if (!entryPoints.length) throw new Error('The API report has no entry points.');

  return {
    /** The names of the namespaces that stand for the package's entry points. */
    entryPoints,
    declarations,
    /** A node's source, on one line. */
    textOf: ({ start, end }) =>
      code
        .slice(start, end)
        .replace(/^\s*\/\/.*$/gm, '')
        .replace(/\s+/g, ' '),
  };
}
