import type { MeterRecord } from '../../../core/record';
import { toPoint, toRole, varies, type Facts } from '../../facts';
import type { AlfenDetails } from './details';

export function alfenFacts({ details, readings }: MeterRecord): Facts {
  const { stage, unsignedStage, chargeId, pagination, userId } = details as AlfenDetails;
  const begins = (stage ?? unsignedStage) === 'begin';
  const ends = (stage ?? unsignedStage) === 'end';
  return {
    series: String(chargeId),
    counter: pagination,
    begins,
    ends,
    isRoleUnsigned: stage === null,
    onGap: 'warn',
    user: userId,
    points: toPoint(toRole(begins, ends), readings[0]),
    check: (records, verdict) => {
      if (varies(records.map((record) => (record.details as AlfenDetails).chargeId))) {
        verdict.fail('charges-differ', 'The records carry different charge ids.');
      }
    },
  };
}
