/** Sorts by name. Values of one name keep their order, which a list depends on. */
export function byName<Pair extends readonly [string, ...unknown[]]>(pairs: Pair[]): Pair[] {
  return pairs.sort(([a], [b]) => (a < b ? -1 : Number(a > b)));
}

// One character a byte: decoding as UTF-8 would make all malformed sequences equal.
function decodeBytes(text: string): string {
  return text.replace(/\+|%([\da-f]{2})/gi, (_, hex?: string) =>
    hex ? String.fromCharCode(parseInt(hex, 16)) : ' ',
  );
}

/** The pairs of a query or of a form, whose text has one character a byte. */
export function sortedPairs(text: string): [name: string, value: string][] {
  const pairs = text
    .split('&')
    .filter((pair) => pair !== '')
    .map((pair): [string, string] => {
      const [name = '', ...value] = pair.split('=');
      return [decodeBytes(name), decodeBytes(value.join('='))];
    });
  return byName(pairs);
}
