// Fills a simulated BSM's snapshot and OCMF models from its present state.
import { beginsCharge, endsCharge, type SnapshotKind } from '../receipts/formats/bsm/kinds';
import {
  BLOB_REGISTERS,
  LIVE,
  METER,
  NOT_AVAILABLE,
  readPoints,
  SIGNATURE_AT,
  SNAPSHOT,
  textBytes,
} from '../receipts/formats/bsm/registers';
import { signedBytes } from '../receipts/formats/bsm/signed-bytes';
import { fixedDecimal } from '../core/decimal';
import { MAKER, MODEL, setPoints, type BsmMap, type Firmware } from './bsm-map';
import { ocmfTime, signedOcmf } from './ocmf-encoder';
import type { Signer } from './signer';

function writeOcmf(snapshot: Buffer, kind: SnapshotKind, firmware: Firmware, signer: Signer): Buffer {
  const { Typ, MA1, RCnt, RCR, TotWhImp, Epoch, TZO, Evt } = readPoints(snapshot, SNAPSHOT);
  const isOld = firmware.energyScale === 0;
  const [energy, unit] = isOld ? [String, 'Wh'] : [(raw: number) => fixedDecimal(raw, -2), 'kWh'];
  // As Latin-1, every byte of the metadata passes through unchanged.
  const [ID, X2, X3] = [SNAPSHOT.Meta1, SNAPSHOT.Meta2, SNAPSHOT.Meta3].map((point) =>
    textBytes(snapshot, point).toString('latin1'),
  );
  const reading = {
    TM: Epoch === NOT_AVAILABLE.u32 ? ocmfTime(0, 0, 'U') : ocmfTime(Epoch, TZO),
    TX: beginsCharge(kind) ? 'B' : endsCharge(kind) ? 'E' : 'C',
    ...{ RV: energy(RCR), RI: '1-0:1.8.0*198', RU: unit, XV: energy(TotWhImp), XI: '1-0:1.8.0*255', XU: unit },
    ...{ XT: isOld ? undefined : Typ, RT: 'AC', EF: Evt ? 'Et' : '', ST: Evt ? 'E' : 'G' },
  };
  const payload = {
    ...{ FV: '1.0', GI: `${MAKER} ${MODEL}`, GS: MA1, GV: `${firmware.meter}, ${firmware.module}`, PG: `T${RCnt}` },
    ...{ MV: MAKER, MM: MODEL, MS: MA1, IS: true, IT: 'UNDEFINED', ID },
    ...(!isOld && X2 !== '' && { X2 }),
    ...(!isOld && X3 !== '' && { X3 }),
    RD: [reading],
  };
  return signedOcmf(payload, signer, 'latin1');
}

export function signSnapshot(
  map: BsmMap,
  kind: SnapshotKind,
  events: number,
  firmware: Firmware,
  signer: Signer,
): void {
  const snapshot = map.snapshots.get(kind);
  const ocmf = map.ocmf.get(kind);
  if (!snapshot || !ocmf) return;
  const { RCR, RCR_SF, MA1, RCnt, OS, Epoch, TZO, EpochSetCnt, EpochSetOS, DI, DO } = readPoints(map.meter, METER);
  const { TotWhImp, W, W_SF } = readPoints(map.live, LIVE);
  setPoints(snapshot, SNAPSHOT, {
    RCR,
    TotWhImp,
    Wh_SF: RCR_SF,
    W,
    W_SF,
    MA1,
    RCnt,
    OS,
    Epoch,
    TZO,
    EpochSetCnt,
    EpochSetOS,
    DI,
    DO,
  });
  for (const name of ['Meta1', 'Meta2', 'Meta3'] as const)
    setPoints(snapshot, SNAPSHOT, { [name]: textBytes(map.meter, METER[name]) });
  setPoints(snapshot, SNAPSHOT, { Evt: events });
  const signature = signer.sign(signedBytes(snapshot));
  setPoints(snapshot, SNAPSHOT, { NSig: BLOB_REGISTERS, BSig: signature.length });
  snapshot.fill(0, 2 * SIGNATURE_AT).set(signature, 2 * SIGNATURE_AT);
  writeOcmf(snapshot, kind, firmware, signer).copy(ocmf.fill(0, 4), 4);
}
