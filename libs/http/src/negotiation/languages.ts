import Negotiator from 'negotiator';
import { SetupError, toErrorItem, type ErrorItem, type Fault } from '#core';
import type { HttpOptions } from '../options/http-options.js';
import { memoizeHeader } from './memoize-header.js';

const BUILT_IN = ['en', 'es', 'pt-BR'];
const LANGUAGE_TAG = /^[a-z]{2,8}(?:-[a-z\d]{1,8})*$/i;

const primary = (tag: string): string => tag.toLowerCase().replace(/-.*/s, '');

/** Picks the language of a response, and puts its errors into it. */
export class Languages {
  readonly tags: string[];
  private readonly negotiate = memoizeHeader((header) => {
    const negotiator = new Negotiator({ headers: { 'accept-language': header.replaceAll('_', '-') } });
    const allowed = negotiator.languages(this.tags);
    // Negotiator matches `pt` with `pt-BR`, but not `pt-PT`, whose reader is still better served by it than by English.
    for (const wanted of negotiator.languages()) {
      if (wanted === '*') break;
      const related = (tag: string): boolean => primary(tag) === primary(wanted);
      const found = allowed.find(related) ?? this.tags.find(related);
      if (found) return found;
    }
    return allowed[0] ?? 'en';
  });

  constructor(private readonly extra: HttpOptions['languages'] = {}) {
    this.tags = [...new Set([...BUILT_IN, ...Object.keys(extra)])];
    const malformed = this.tags.find((tag) => !LANGUAGE_TAG.test(tag));
    if (malformed !== undefined) {
      throw new SetupError(
        'GuardiaModule',
        `"${malformed}" in languages is no language tag.`,
        'Write it like fr-CA.',
      );
    }
  }

  choose(acceptLanguage: string | undefined): string {
    return acceptLanguage ? this.negotiate(acceptLanguage) : 'en';
  }

  /** `language` names what the messages are really in: one with no translation stays English. */
  translate(faults: readonly Fault[], acceptLanguage?: string): { errors: ErrorItem[]; language: string } {
    const wanted = this.choose(acceptLanguage);
    const used = new Set<string>();
    const errors = faults.map((fault) => {
      const language = this.speaks(fault, wanted) ? wanted : 'en';
      used.add(language);
      return toErrorItem(fault, language, this.extra?.[language]?.[fault.definition.key]);
    });
    return { errors, language: [...used].join(', ') };
  }

  private speaks({ definition, values }: Fault, language: string): boolean {
    if (this.extra?.[language]?.[definition.key] ?? definition.message[language]) return true;
    // A message that is one placeholder is in the language of the phrase that fills it.
    const phrase = values[/^\{(\w+)\}$/.exec(definition.message.en)?.[1] ?? ''];
    return typeof phrase === 'object' && language in phrase;
  }
}
