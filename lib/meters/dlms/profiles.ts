// Scales for meters whose telegrams state none. They are users' reports, so readings made with them are marked assumed.
import { SetupError } from '../../core/findings';
import { isBlank } from '../../core/objects';

/** Powers of ten. */
export interface Profile {
  name: string;
  energy: number;
  voltage: number;
  current: number;
  powerFactor: number;
}

const PROFILES: readonly Profile[] = [
  { name: 'lg-e450', energy: 0, voltage: 0, current: -2, powerFactor: -3 },
  { name: 'lg-e570', energy: 0, voltage: 0, current: 0, powerFactor: -3 },
  { name: 'lg-e360', energy: 0, voltage: -1, current: -2, powerFactor: -3 },
  { name: 'iskra-am550', energy: 0, voltage: -1, current: -2, powerFactor: -3 },
  { name: 'kamstrup-omnipower', energy: 0, voltage: 0, current: -2, powerFactor: -2 },
  { name: 'kamstrup-norway', energy: 1, voltage: 0, current: -2, powerFactor: -2 },
];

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
  if (match[2] === '8') return unit && { exponent: profile.energy, unit: `${unit}h` };
  if (unit) return { exponent: 0, unit };
  if (quantity === 11) return { exponent: profile.current, unit: 'A' };
  if (quantity === 12) return { exponent: profile.voltage, unit: 'V' };
  return quantity === 13 ? { exponent: profile.powerFactor, unit: null } : undefined;
}
