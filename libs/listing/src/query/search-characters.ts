/**
 * Marks that come with pasted text and show nothing: the soft hyphen, joiners, direction marks, emoji selectors and the
 * byte order mark. It is the inside of a character class.
 */
export const INVISIBLE_MARKS =
  '\u00ad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufe0e\ufe0f\ufeff';

export const SPACES =
  ' \t\n\v\f\r\u0085\u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000';

/** Signs that keyboards and editors write for each other. A search takes each group as its first sign. */
export const LOOKALIKES: readonly string[] = ["'’‘‚‛‹›ʼʻ′´`＇", '"“”„‟«»″＂', '-\u2010\u2011\u2013\u2212'];
