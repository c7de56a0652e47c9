function bigintAsString(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? value.toString() : value;
}

/** `JSON.stringify` that writes a `bigint` as a string. */
export function toJson(value: unknown): string {
  try {
    // A replacer makes V8 several times slower, so only values that need one get it.
    return JSON.stringify(value);
  } catch {
    return JSON.stringify(value, bigintAsString);
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
