/** Whether a database can hold the text as it is: PostgreSQL refuses NUL, and UTF-8 has no lone surrogates. */
export function isStorableText(text: string): boolean {
  return text.isWellFormed() && !text.includes('\0');
}
