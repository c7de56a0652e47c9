// XML 1.0, production 2. Not even a character reference can stand for the others.
const ALLOWED = String.raw`\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}`;

export const FORBIDDEN_CHARACTER = new RegExp(`[^${ALLOWED}]`, 'u');

const NEEDS_ESCAPE = new RegExp(String.raw`[^${ALLOWED}]|\\`, 'gu');

/** For an element with `escaped="true"`: backslashes and what XML cannot hold become `\u0007`. */
export function escapeForbidden(text: string): string {
  return text.replace(NEEDS_ESCAPE, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function unescapeForbidden(text: string): string {
  return text.replace(/\\u([\da-fA-F]{4})/g, (_escape, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
}
