// Scales for meters whose telegrams state none. They are users' reports, so readings made with them are marked assumed.
import { SetupError } from '../../../core/findings';
import { isBlank } from '../../../core/objects';
import type { Clock } from '../../clock';

/** Powers of ten. One is missing where a maker's meters differ. */
export interface Profile {
  name: string;
  energy?: number;
  voltage: number;
  current?: number;
  powerFactor?: number;
}

const PROFILES: readonly Profile[] = [
  { name: 'lg-e450', energy: 0, voltage: 0, current: -2, powerFactor: -3 },
  { name: 'lg-e570', energy: 0, voltage: 0, current: 0, powerFactor: -3 },
  { name: 'lg-e360', energy: 0, voltage: -1, current: -2, powerFactor: -3 },
  { name: 'iskra-am550', energy: 0, voltage: -1, current: -2, powerFactor: -3 },
  { name: 'kamstrup-omnipower', energy: 0, voltage: 0, current: -2, powerFactor: -2 },
  { name: 'kamstrup-norway', energy: 1, voltage: 0, current: -2, powerFactor: -2 },
];

interface Maker {
  /** How one of its lists' first text, or the logical device name, begins. */
  prefix: RegExp;
  profile?: Profile;
  mendClock?: (clock: Clock) => Clock;
}

const MAKERS: readonly Maker[] = [
  { prefix: /^KFM_/, profile: { name: 'kaifa', energy: 0, voltage: -1, current: -3 } },
  // Its energy comes in 10 Wh in Norway and in 1 Wh in Sweden, under one list name.
  { prefix: /^Kamstrup_/, profile: { name: 'kamstrup', voltage: 0, current: -2, powerFactor: -2 } },
  { prefix: /^ISK\d/, profile: profileNamed('iskra-am550') },
  { prefix: /^LGZ\d/, profile: { name: 'landis-gyr', energy: 0, voltage: 0, powerFactor: -3 } },
  // Standard time all year, with a deviation of 0 or of the wrong sign.
  { prefix: /^AIDON_/, mendClock: (clock) => ({ summer: false, ...clock, isDoubtful: (clock.offset ?? 0) <= 0 }) },
  { prefix: /^ZPA\dHAN/, mendClock: (clock) => (clock.offset ? { ...clock, offset: Math.abs(clock.offset) } : clock) },
];

const CZECH = { profile: { name: 'czech', energy: 0, voltage: -1 } };
const NAME_CODES = ['#0', '1-0:0.2.129*255', '1-1:0.2.129*255', '0-0:42.0.0*255'];

/** The maker that a list names. The Czech operators' list is known by its form. */
export function findMaker(layout: string, strings: Record<string, string>): Omit<Maker, 'prefix'> | undefined {
  if (layout === 'attributes') return CZECH;
  for (const code of NAME_CODES) {
    const name = strings[code];
    const maker = name === undefined ? undefined : MAKERS.find(({ prefix }) => prefix.test(name));
    if (maker) return maker;
  }
  return undefined;
}

export function profileNamed(name: unknown): Profile | undefined {
  const profile = PROFILES.find((candidate) => candidate.name === name);
  if (profile ?? isBlank(name)) return profile;
  throw new SetupError('bad-setting', `profile must be one of ${PROFILES.map((known) => known.name).join(', ')}.`);
}

export interface Scale {
  exponent: number;
  unit: string | null;
}

export function assumedScale(obis: string, profile: Profile): Scale | undefined {
  const match = /^1-\d+:(\d+)\.([78])\./.exec(obis);
  const group = Number(match?.[1]);
  if (!match || group > 80) return undefined;
  // Group C repeats for each phase in steps of 20.
  const quantity = group % 20;
  const unit = [1, 2, 15, 16].includes(quantity) ? 'W' : quantity >= 3 && quantity <= 8 ? 'var' : undefined;
  const scale = (exponent: number | undefined, of: string | null): Scale | undefined =>
    exponent === undefined ? undefined : { exponent, unit: of };
  if (match[2] === '8') return unit && scale(profile.energy, `${unit}h`);
  if (unit) return scale(0, unit);
  if (quantity === 11) return scale(profile.current, 'A');
  if (quantity === 12) return scale(profile.voltage, 'V');
  return quantity === 13 ? scale(profile.powerFactor, null) : undefined;
}
