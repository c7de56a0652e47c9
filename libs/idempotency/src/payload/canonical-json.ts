/** RFC 8785 for what `JSON.parse` gives: keys in the order of their UTF-16 code units, and ECMAScript's own literals. */
export function canonicalJson(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  let members = '';
  for (const key of Object.keys(value).sort()) {
    members += `${members && ','}${JSON.stringify(key)}:${canonicalJson(value[key as keyof object])}`;
  }
  return `{${members}}`;
}
