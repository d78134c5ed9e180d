// The billing facts of the formats that only a container carries.
import { shiftDecimal } from '../../../core/decimal';
import type { MeterRecord, Reading } from '../../../core/record';
import { compactTime } from '../../../core/time';
import { inWh } from '../../../core/units';
import type { AlfenDetails } from '../alfen/format';
import type { Edl40Details } from './signed-block';
import type { IsaDetails } from './isa-edl40';
import type { MennekesDetails } from './mennekes';
import type { PcdfDetails } from '../pcdf';
import { roleOf, varies, type Facts, type Point, type Verdict } from '../../facts';

function pointOf(role: Point['role'], reading: Reading | undefined, register = reading?.obis ?? null): Point[] {
  if (!reading) return [];
  const wh = inWh(reading.exact, reading.unit);
  if (wh === null) return [];
  return [{ role, register, key: register ?? '', rank: 1, wh, time: reading.time ?? null }];
}

function checkBlocks(blocks: Edl40Details[], verdict: Verdict): void {
  if (varies(blocks.map(({ logbook }) => logbook))) {
    verdict.fail('logbook-changed', 'The meter wrote to its logbook during the charge, as it does on a fault.');
  }
  if (varies(blocks.map(({ contractTime }) => contractTime))) {
    verdict.warn(
      'contract-renewed',
      'The contract id was set again between begin and end: they may be of two charges.',
    );
  }
}

export function edl40Facts({ details, readings, hints }: MeterRecord): Facts {
  const { pagination, contractId, compensatedWh } = details as Edl40Details;
  const begins = /^(?:Transaction\.)?Begin$/i.test(hints?.context ?? '');
  const ends = /^(?:Transaction\.)?End$/i.test(hints?.context ?? '');
  const points = pointOf(roleOf(begins, ends), readings[0]);
  if (points[0] && compensatedWh !== null) {
    const register = '1-0:1.17.0*200';
    points.push({ ...points[0], register, key: register, rank: 0, wh: shiftDecimal(compensatedWh, 0) });
  }
  return {
    series: hints?.transactionId ?? '',
    counter: pagination,
    begins,
    ends,
    isMarkUnsigned: true,
    user: contractId,
    points,
    check: (records, verdict) => {
      checkBlocks(
        records.map((record) => record.details as Edl40Details),
        verdict,
      );
    },
  };
}

export function mennekesFacts({ details, readings }: MeterRecord): Facts {
  const { start, end } = details as MennekesDetails;
  return {
    series: '',
    counter: start.pagination,
    lastCounter: end.pagination,
    begins: true,
    ends: true,
    isMarkUnsigned: true,
    identity: `mennekes ${start.serverId} ${start.pagination} ${start.secondsIndex}`,
    user: start.contractId,
    points: [...pointOf('begin', readings[0]), ...pointOf('end', readings[1])],
    check: (_, verdict) => {
      checkBlocks([start, end], verdict);
      if (end.pagination <= start.pagination) verdict.fail('counter-fell', 'The pagination does not rise to the end.');
    },
  };
}

export function alfenFacts({ details, readings }: MeterRecord): Facts {
  const { stage, unsignedStage, chargeId, pagination, userId } = details as AlfenDetails;
  const [begins, ends] = [(stage ?? unsignedStage) === 'begin', (stage ?? unsignedStage) === 'end'];
  return {
    series: String(chargeId),
    counter: pagination,
    begins,
    ends,
    isMarkUnsigned: stage === null,
    user: userId,
    points: pointOf(roleOf(begins, ends), readings[0]),
    check: (records, verdict) => {
      if (varies(records.map((record) => (record.details as AlfenDetails).chargeId))) {
        verdict.fail('charges-differ', 'The records carry different charge ids.');
      }
    },
  };
}

/** Each record signs the start value too, so an end record is a whole charge. */
export function isaFacts({ details, readings: [start, now], meterId }: MeterRecord): Facts {
  const { stage, pagination, contractId } = details as IsaDetails;
  const series = `${start?.time ?? ''} ${start?.exact ?? ''}`;
  const ends = stage === 'end';
  return {
    series,
    counter: pagination,
    begins: stage === 'begin',
    ends,
    identity: `isa ${meterId ?? ''} ${series} ${contractId}`,
    user: contractId,
    points: ends ? [...pointOf('begin', start, now?.obis), ...pointOf('end', now)] : pointOf('between', now),
  };
}

/** RV counts from zero in each charge, so a final record is a whole charge. */
export function pcdfFacts({ details, readings, time }: MeterRecord): Facts {
  const { CSC, ST, SP, SI, HW } = details as PcdfDetails;
  const ends = SP === '1';
  const points = pointOf(ends ? 'end' : 'between', readings[0], 'RV').map((point) => ({ ...point, time }));
  return {
    series: `${CSC} ${ST}`,
    counter: null,
    begins: false,
    ends,
    identity: `pcdf ${HW} ${CSC} ${ST}`,
    user: SI.split('*')[0] ?? null,
    points: points[0] ? [{ ...points[0], role: 'begin', wh: '0', time: compactTime(ST) }, ...points] : [],
    check: (records, verdict) => {
      if (
        records.some(
          (record) => (record.details as PcdfDetails).SP === '1' && (record.details as PcdfDetails).BV !== '1',
        )
      ) {
        verdict.fail('marked-unbillable', 'The meter marks this charge as not billable: BV is not 1.');
      }
    },
  };
}
