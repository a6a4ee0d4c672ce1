const given = new WeakMap<object, Set<string>>();

/** Tells the developer of a suspect set-up. Each cache, known by its tables, gives a message only once. */
export function warnOnce(tables: object, message: string): void {
  const messages = given.get(tables) ?? new Set<string>();
  if (!messages.has(message)) console.warn(`haversack: ${message}`);
  given.set(tables, messages.add(message));
}
