// Proofs, reasons and warnings in plain words, for people who read no code. It runs in the browser too.
import type { Finding } from '../core/findings';
import type { Proof } from '../core/proof';

export type Language = 'en' | 'de';
export type Words = readonly [en: string, de: string];

export const languageOf = (tag: string): Language => (/^de\b/i.test(tag) ? 'de' : 'en');

/** Each text of a table in one language. */
export function inLanguage<Key extends string>(table: Record<Key, Words>, language: Language): Record<Key, string> {
  return Object.fromEntries(
    Object.entries<Words>(table).map(([key, words]) => [key, words[language === 'de' ? 1 : 0]]),
  ) as Record<Key, string>;
}

export const PROOF_WORDS: Record<Proof, Words> = {
  'pinned-signature': ['Signed by this meter', 'Von diesem Zähler signiert'],
  signature: ['Signed, key not pinned', 'Signiert, Schlüssel nicht hinterlegt'],
  tag: ['Decrypted and authenticated', 'Entschlüsselt und authentifiziert'],
  decrypted: ['Decrypted, not authenticated', 'Entschlüsselt, nicht authentifiziert'],
  checksum: ['Intact in transit, not signed', 'Unversehrt übertragen, nicht signiert'],
  none: ['Not checked', 'Nicht geprüft'],
};

/** The German for each group of codes. In English, the finding's own message says more. */
const GERMAN: [codes: string, text: string][] = [
  [
    'signature-invalid payload-reformatted',
    'Die Signatur stimmt nicht: Die Daten wurden verändert, oder der Schlüssel gehört zu einem anderen Zähler.',
  ],
  ['key-mismatch key-changed keys-differ', 'Signiert wurde mit einem anderen Schlüssel als dem dieses Zählers.'],
  ['no-key', 'Es fehlt der öffentliche Schlüssel des Zählers.'],
  [
    'key-unreadable key-off-curve key-wrong-curve key-unsupported',
    'Der öffentliche Schlüssel ist unbrauchbar oder passt nicht zum Verfahren.',
  ],
  ['unknown-meter', 'Für diesen Zähler ist kein Schlüssel hinterlegt.'],
  ['proof-too-weak', 'Der Nachweis ist schwächer als verlangt.'],
  ['meter-fault fault-flag status-flag', 'Der Zähler meldet selbst eine Störung.'],
  ['unsigned signature-malformed unknown-algorithm', 'Es gibt keine prüfbare Signatur.'],
  [
    'json-malformed ocmf-malformed bsm-malformed record-malformed xml-malformed xml-doctype duplicate-name',
    'Die Daten sind beschädigt oder unvollständig.',
  ],
  ['not-ocmf no-signed-data unknown-format no-records unknown-root', 'Die Datei enthält keine signierten Messwerte.'],
  ['missing-begin', 'Der Datensatz zum Beginn fehlt.'],
  ['missing-end charge-timeout', 'Der Datensatz zum Ende fehlt.'],
  ['counter-gap', 'Dazwischen fehlen Datensätze.'],
  ['counter-fell counter-repeated', 'Die Datensätze sind nicht fortlaufend nummeriert.'],
  ['meters-differ charges-differ not-one-charge', 'Die Datensätze gehören nicht zu einem Ladevorgang.'],
  ['users-differ', 'Die Datensätze nennen verschiedene Nutzer.'],
  ['user-unverified', 'Der Nutzer konnte nicht bestätigt werden.'],
  ['energy-fell', 'Der Zählerstand fällt.'],
  ['time-fell clock-changed', 'Die Uhr des Zählers wurde verstellt oder läuft rückwärts.'],
  [
    'clock-unset time-unreliable clock-unsynchronised',
    'Die Uhr des Zählers war nicht synchronisiert; die Uhrzeit ist nicht verlässlich.',
  ],
  ['no-energy registers-differ several-values no-charge', 'Es gibt keinen eindeutigen Anfangs- und Endstand.'],
  ['total-mismatch', 'Lademenge und Gesamtzählerstand passen nicht zusammen.'],
  ['already-billed', 'Diese Energie wurde bereits abgerechnet.'],
  ['marked-unbillable', 'Der Zähler kennzeichnet den Ladevorgang als nicht abrechenbar.'],
  ['unpinned-key', 'Der Schlüssel kam mit den Daten und belegt keine Herkunft.'],
  ['ocmf-nonconforming', 'Der Datensatz weicht von OCMF ab; die Signatur ist davon nicht berührt.'],
  ['unsigned-grouping', 'Beginn und Ende ergeben sich aus unsignierten Angaben.'],
  ['counter-missing', 'Ohne laufende Nummer bliebe eine Lücke unbemerkt.'],
  ['weak-envelope', 'Der RSA-Umschlag ist keine Signatur und belegt keine Herkunft.'],
  ['export-register export-moved', 'Es floss Energie aus dem Fahrzeug zurück.'],
  ['invoice-differs', 'Die Rechnung nennt eine andere Energiemenge, als der Zähler signiert hat.'],
  ['invoice-credited', 'Die Datensätze stammen aus einer Gutschrift.'],
];

export function findingIn({ code, message }: Finding, language: Language): string {
  return (language === 'de' ? GERMAN.find(([codes]) => codes.split(' ').includes(code))?.[1] : undefined) ?? message;
}
