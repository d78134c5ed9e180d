export { createKeyStore } from './crypto/key-store';
export type { Finding } from './core/findings';
export type { Proof } from './core/proof';
export type { MeterRecord, Reading } from './core/record';
export type { VerifyOptions } from './crypto/key-choice';
export type { KeyEntry, KeyPolicy, KeyStore, KeyStoreOptions } from './crypto/key-store';
export { createMbusDecoder } from './mbus/decoder';
export { createSmlDecoder } from './sml/decoder';
