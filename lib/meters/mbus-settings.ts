import { isBlank } from '../core/objects';
import { createTimeZone, type TimeZone } from '../core/time-zone';
import { parseSecretKey, type DecryptionKeys } from '../crypto/secret-key';
import { profileNamed, type Profile } from './dlms/profiles';

export interface MbusOptions {
  /** 32 hex digits in any grouping, or 16 bytes. */
  key?: string | Uint8Array | null;
  authKey?: string | Uint8Array | null;
  /** The meter whose scales are assumed where the telegram states none. */
  profile?: string;
  /** Supplies a missing offset: a name such as `Europe/Vienna`, or `+01:00`. */
  timeZone?: string;
  /** Is given the bytes that must be written back to an AMIS meter within half a second. */
  onReply?: (bytes: Uint8Array) => void;
}

export interface Settings {
  keysFor(systemTitle: string | null): DecryptionKeys;
  profile: Profile | undefined;
  timeZone: TimeZone | undefined;
}

/** Keys listed for a system title win over the node's own. */
export function settingsOf(options: MbusOptions, listed?: ReadonlyMap<string, DecryptionKeys>): Settings {
  const own = {
    key: parseSecretKey(options.key, 'key'),
    authKey: parseSecretKey(options.authKey, 'authentication key'),
  };
  return {
    keysFor: (systemTitle) => (systemTitle === null ? undefined : listed?.get(systemTitle)) ?? own,
    profile: profileNamed(options.profile),
    timeZone: isBlank(options.timeZone) ? undefined : createTimeZone(String(options.timeZone).trim()),
  };
}
