// The numbers of a list as readings and values, under the scales that are stated or assumed.
import { parseDecimal, scaleInteger, shiftDecimal } from '../../../core/decimal';
import type { Finding } from '../../../core/findings';
import { findMeaning } from '../../../core/obis';
import { createReading, scaledReading, collectValues } from '../../../core/readings';
import type { MeterRecord, Reading } from '../../../core/record';
import { checkAssumptions, type Assumption } from './assumed-scales';
import type { Field, Layout } from './layouts';
import { assumedScale, type Profile, type Scale } from './profiles';

const UNKNOWN_LIST: Finding = {
  code: 'unknown-list',
  message:
    'The telegram names none of its values and fits no known list. The readings are raw, in the order sent; ' +
    "the grid operator's description says what each one is.",
};
const SCALE_UNKNOWN: Finding = {
  code: 'scale-unknown',
  message: 'The telegram states no scales, so some readings are only raw integers. Pick the meter under "profile".',
};
const SCALE_IMPLAUSIBLE: Finding = {
  code: 'scale-implausible',
  message: 'Under the assumed scale some readings are impossible, so they stay raw. Check the "profile".',
};

function scaleAssumed(source: string): Finding {
  const message = `The telegram states no scales; they are assumed from ${source}. Compare once with the display.`;
  return { code: 'scale-assumed', message };
}

function toReading({ item: { number = 0 }, obis }: Field, scale: Scale | undefined): Reading {
  const exponent = scale?.exponent ?? 0;
  if (scale && typeof number !== 'string') return scaledReading(obis ?? null, number, exponent, scale.unit);
  const exact =
    typeof number === 'string' ? shiftDecimal(parseDecimal(number) ?? '0', exponent) : scaleInteger(number, exponent);
  // A raw integer gets no name, so that it cannot pass for a scaled value.
  return scale ? createReading(obis ?? null, exact, scale.unit) : createReading(obis ?? null, exact, null, null);
}

/**
 * `picked` is the user's profile. `recognised` is that of the maker whom the list names; it fills `values`, and leaves
 * the readings as they were sent.
 */
export function readNumbers(
  layout: Layout,
  picked: Profile | undefined,
  recognised: Profile | undefined,
): Pick<MeterRecord, 'readings' | 'values' | 'warnings'> {
  const fields = layout.fields.filter(({ item, role }) => item.number !== undefined && role !== 'unknown-scale');
  const profile = picked ?? recognised;
  const assumptions = new Map<Field, Assumption>();
  let isAnyUnscaled = false;
  for (const field of fields) {
    if (field.obis === undefined || (field.scale && !layout.isAssumed)) continue;
    const scale = field.scale ?? (profile && assumedScale(field.obis, profile));
    if (scale) assumptions.set(field, { raw: Number(field.item.number), scale });
    else isAnyUnscaled ||= profile ? findMeaning(field.obis) !== undefined : field.obis.startsWith('1-');
  }
  const warnings = layout.name === 'unknown' ? [{ ...UNKNOWN_LIST }] : [];
  if (assumptions.size > 0) {
    warnings.push(
      scaleAssumed(
        layout.isAssumed ? `the ${layout.name} list, which it looks like` : `profile ${profile?.name ?? ''}`,
      ),
    );
    if (!checkAssumptions([...assumptions.values()])) warnings.push({ ...SCALE_IMPLAUSIBLE });
  }
  if (isAnyUnscaled && !picked) warnings.push({ ...SCALE_UNKNOWN });
  const scaled = fields.map((field) =>
    toReading(field, assumptions.size === 0 ? field.scale : (assumptions.get(field) ?? field).scale),
  );
  const staysAsSent = assumptions.size > 0 && !picked && !layout.isAssumed;
  const readings = staysAsSent ? fields.map((field) => toReading(field, field.scale)) : scaled;
  return { readings, values: collectValues(scaled), warnings };
}
