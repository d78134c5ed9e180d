// Texts for people who read no code, one catalogue for each language. It runs in the browser too.
import type { Finding } from '../../core/findings';
import { de } from './de';
import { en, type Catalogue } from './en';

export type { Catalogue };
export type Language = 'en' | 'de';

export const readLanguage = (tag: string): Language => (/^de\b/i.test(tag) ? 'de' : 'en');

export const catalogueFor = (language: Language): Catalogue => (language === 'de' ? de : en);

/** A reason or warning. Its own message is English, and stands where the catalogue has no text for its code. */
export function findingIn({ code, message }: Finding, language: Language): string {
  const { findings } = catalogueFor(language);
  return (Object.hasOwn(findings, code) ? findings[code] : undefined) ?? message;
}
