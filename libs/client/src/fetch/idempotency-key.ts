/** A UUIDv4. Browsers offer `crypto.randomUUID` only to pages that were loaded over HTTPS. */
function randomUuid(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  const hex = Array.from(bytes, (byte, index) => {
    const marked = index === 6 ? (byte & 0x0f) | 0x40 : index === 8 ? (byte & 0x3f) | 0x80 : byte;
    return marked.toString(16).padStart(2, '0');
  });
  return hex.join('').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** An empty key counts as none, since a generated client's types may require the header. */
export function addIdempotencyKey(headers: Headers): void {
  if (!headers.get('Idempotency-Key')) headers.set('Idempotency-Key', randomUuid());
}
