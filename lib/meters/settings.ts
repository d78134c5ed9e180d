import { SetupError } from '../core/findings';
import { isArray, isBlank } from '../core/objects';
import { optionalTimeZone, type TimeZone } from '../core/time-zone';
import { parseSecretKey, type DecryptionKeys } from '../crypto/secret-key';
import { parseMbusId } from '../trust/decryption-keys';
import type { HeardMeters } from './heard-meters';

export interface MbusOptions {
  /** 32 hex digits in any grouping, or 16 bytes. */
  key?: string | Uint8Array | null;
  authKey?: string | Uint8Array | null;
  /** The meter whose scales are assumed where the telegram states none. */
  profile?: string;
  /** Supplies a missing offset: a name such as `Europe/Vienna`, or `+01:00`. */
  timeZone?: string;
  /** The wireless and wired M-Bus meters to read, by the id on the nameplate. Empty means all. */
  meterIds?: readonly (string | number)[] | string;
  /** Is given the bytes that must be written back to an AMIS meter within half a second. */
  onReply?: (bytes: Uint8Array) => void;
}

export interface DecoderSettings {
  keysFor(systemTitle: string | null): DecryptionKeys;
  /** The key that is listed for this very M-Bus meter. */
  listedKey(meterId: string): Buffer | undefined;
  meterIds: ReadonlySet<string>;
  profile: string | undefined;
  timeZone: TimeZone | undefined;
  /** Without it, every refusal of a radio meter is reported. */
  heardMeters?: HeardMeters;
}

function idsIn(item: unknown): string[] {
  const text = typeof item === 'string' || typeof item === 'number' ? String(item).trim() : '?';
  // Spaces group the digits of one id, or else part several.
  const ids = (parseMbusId(text) === undefined ? text.split(/\s+/) : [text]).map(parseMbusId);
  if (ids.every((id) => id !== undefined)) return ids;
  // What was written is not repeated: it may be a key in the wrong field.
  throw new SetupError('bad-setting', 'meterIds must list ids of eight digits, as the nameplate has them.');
}

function parseMeterIds(setting: unknown): Set<string> {
  const items = (isArray(setting) ? setting : [setting]).flatMap((item) =>
    typeof item === 'string' ? item.split(/[,;\n]/) : [item],
  );
  return new Set(items.filter((item) => !isBlank(item)).flatMap(idsIn));
}

/** Keys listed for a system title or meter id win over the node's own. */
export function parseSettings(options: MbusOptions, listed?: ReadonlyMap<string, DecryptionKeys>): DecoderSettings {
  const own = {
    key: parseSecretKey(options.key, 'key'),
    authKey: parseSecretKey(options.authKey, 'authentication key'),
  };
  return {
    keysFor: (systemTitle) => (systemTitle === null ? undefined : listed?.get(systemTitle)) ?? own,
    listedKey: (meterId) => listed?.get(meterId)?.key,
    meterIds: parseMeterIds(options.meterIds),
    profile: options.profile,
    timeZone: optionalTimeZone(options.timeZone),
  };
}
