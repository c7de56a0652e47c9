const MAX_ENTRIES = 200;
const MAX_KEY_LENGTH = 256;

/** Clients send the same few header values again and again, so a small cache saves parsing them. */
export function memoizeHeader<T>(work: (header: string) => T): (header: string) => T {
  const known = new Map<string, T>();
  return (header) => {
    if (known.has(header)) return known.get(header) as T;
    const result = work(header);
    if (known.size === MAX_ENTRIES) known.clear();
    if (header.length <= MAX_KEY_LENGTH) known.set(header, result);
    return result;
  };
}
