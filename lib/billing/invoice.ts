import type { Charge } from './judge';

export function withInvoice(charge: Charge): Charge {
  return charge;
}
