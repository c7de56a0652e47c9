/** One text in several languages, by language tag. English is the fallback. */
export interface Translations {
  readonly en: string;
  readonly [language: string]: string;
}

/** What fills a `{placeholder}`: a value, or a phrase that is itself translated. */
export type MessageValue = string | number | bigint | Translations;

/** A declared error. */
export interface ErrorDefinition {
  /** Its name in the catalogue, by which the `languages` option finds it. */
  readonly key: string;
  readonly status: number;
  readonly code: string;
  readonly reason: string;
  readonly message: Translations;
  /** Placeholder values for the example in OpenAPI. */
  readonly example?: Readonly<Record<string, MessageValue>>;
}

/** One thing wrong with a request, before it is put into a language. */
export interface Fault {
  readonly definition: ErrorDefinition;
  readonly values: Readonly<Record<string, MessageValue>>;
  readonly field?: string;
}

/** One element of a response's `errors`. */
export interface ErrorItem {
  readonly code: string;
  readonly reason: string;
  readonly message: string;
  readonly field?: string;
}

export const MAX_FAULTS = 100;

// A message may quote the caller's text, which can be as long as a body.
const MAX_QUOTED_LENGTH = 1000;

function shorten(text: string): string {
  return (text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}…` : text).toWellFormed();
}

export function toErrorItem(fault: Fault, language = 'en', template?: string): ErrorItem {
  const { code, reason, message: translations } = fault.definition;
  const message = (template ?? translations[language] ?? translations.en).replace(
    /\{(\w+)\}/g,
    (placeholder, name: string) => {
      const value = fault.values[name];
      if (value === undefined) return placeholder;
      return shorten(typeof value === 'object' ? (value[language] ?? value.en) : String(value));
    },
  );
  return fault.field === undefined
    ? { code, reason, message }
    : { code, reason, message, field: shorten(fault.field) };
}
