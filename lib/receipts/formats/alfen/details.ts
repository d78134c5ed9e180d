export type Stage = 'begin' | 'end' | 'intermediate';

export interface AlfenDetails {
  adapterId: string;
  firmware: string;
  status: number;
  secondsIndex: number;
  userId: string;
  chargeId: number;
  pagination: number;
  /** From the signed status. Null where the charger sets none of those bits. */
  stage: Stage | null;
  /** From the type field, which is not signed. */
  unsignedStage: Stage | null;
}
