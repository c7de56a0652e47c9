/** The element around several different documents. */
export const RESPONSE = 'response';

/** The element of a key that is no XML name. The key is in its `name` attribute. */
export const ANY_KEY = 'field';

// Narrower than XML allows: parsers that follow the older editions of XML 1.0 refuse many other letters.
const SAFE_NAME = /^[A-Za-z_À-ÖØ-öø-ÿ][\w.\-À-ÖØ-öø-ÿ]*$/;

export function isXmlName(text: string): boolean {
  return SAFE_NAME.test(text);
}

export function pluralOf(name: string): string {
  if (/[^aeiou]y$/.test(name)) return `${name.slice(0, -1)}ies`;
  return /(?:s|x|z|ch|sh)$/.test(name) ? `${name}es` : `${name}s`;
}

/** The element of each item of the list under `key`. */
export function itemNameOf(key: string): string {
  const singular = key.replace(/(?<=[^aeiou])ies$|(?<=ss|x|ch|sh|tus)es$|(?<=[^isu])s$/, (ending) =>
    ending === 'ies' ? 'y' : '',
  );
  return singular !== key && isXmlName(singular) ? singular : 'item';
}
