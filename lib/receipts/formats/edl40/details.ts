export interface Edl40Details {
  serverId: string;
  status: number;
  secondsIndex: number;
  pagination: number;
  logbook: number;
  /** Text where printable, else hex. */
  contractId: string;
  contractTime: string | null;
  /** The value with cable loss taken off, in Wh, where the meter gives one. */
  compensatedWh: string | null;
  uncompensatedWh: string | null;
}

export interface MennekesDetails {
  start: Edl40Details;
  end: Edl40Details;
}

export interface IsaDetails {
  serverId: string;
  stage: 'begin' | 'update' | 'end' | null;
  status: number;
  startStatus: number;
  pagination: number;
  contractId: string;
}
