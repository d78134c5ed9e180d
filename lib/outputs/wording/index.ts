// Texts for people who read no code, one catalogue for each language. It runs in the browser too.
import type { Finding } from '../../core/findings';
import type { Proof } from '../../core/proof';
import { de } from './de';
import { en, type Catalogue } from './en';

export type { Catalogue };
export type Language = 'en' | 'de';

export const languageOf = (tag: string): Language => (/^de\b/i.test(tag) ? 'de' : 'en');

export const catalogueFor = (language: Language): Catalogue => (language === 'de' ? de : en);

/** A reason or warning. Its own message is English, and stands where the catalogue has no text for its code. */
export function findingIn({ code, message }: Finding, language: Language): string {
  const { findings } = catalogueFor(language);
  return (Object.hasOwn(findings, code) ? findings[code] : undefined) ?? message;
}

export type Words = readonly [en: string, de: string];

export function inLanguage<Key extends string>(table: Record<Key, Words>, language: Language): Record<Key, string> {
  return Object.fromEntries(
    Object.entries<Words>(table).map(([key, words]) => [key, words[language === 'de' ? 1 : 0]]),
  ) as Record<Key, string>;
}

export const PROOF_WORDS = Object.fromEntries(
  Object.entries(en.proof).map(([proof, text]) => [proof, [text, de.proof[proof as Proof]] as Words]),
) as Record<Proof, Words>;
