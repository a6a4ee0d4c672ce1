/** A parsed JSON object whose values are still unchecked. */
export type JsonObject = Record<string, unknown>;

/** Whether a parsed value is an object, as opposed to a list or a scalar. */
export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A row as a client would receive it. */
export const toJson = (row: object): JsonObject => JSON.parse(JSON.stringify(row));

/** Applies a JSON Merge Patch (RFC 7396). It descends only as deep as `target`, whatever the patch holds. */
export function mergePatch(target: JsonObject, patch: JsonObject): JsonObject {
  const merged = new Map(Object.entries(target));
  for (const [name, value] of Object.entries(patch)) {
    const current = merged.get(name);
    if (value === null) merged.delete(name);
    else merged.set(name, isObject(current) && isObject(value) ? mergePatch(current, value) : value);
  }
  return Object.fromEntries(merged);
}
