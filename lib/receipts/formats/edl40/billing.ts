import { shiftDecimal } from '../../../core/decimal';
import type { MeterRecord } from '../../../core/record';
import { toPoint, toRole, varies, type Facts, type Verdict } from '../../facts';
import type { Edl40Details, IsaDetails, MennekesDetails } from './details';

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
  const points = toPoint(toRole(begins, ends), readings[0]);
  if (points[0] && compensatedWh !== null) {
    const register = '1-0:1.17.0*200';
    points.push({ ...points[0], register, key: register, rank: 0, wh: shiftDecimal(compensatedWh, 0) });
  }
  return {
    series: hints?.transactionId ?? '',
    counter: pagination,
    begins,
    ends,
    isRoleUnsigned: true,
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
    isRoleUnsigned: true,
    identity: `mennekes ${start.serverId} ${start.pagination} ${start.secondsIndex}`,
    user: start.contractId,
    points: [...toPoint('begin', readings[0]), ...toPoint('end', readings[1])],
    check: (_, verdict) => {
      checkBlocks([start, end], verdict);
      if (end.pagination <= start.pagination) verdict.fail('counter-fell', 'The pagination does not rise to the end.');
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
    points: ends ? [...toPoint('begin', start, now?.obis), ...toPoint('end', now)] : toPoint('between', now),
  };
}
