import type { Finding } from '../core/findings';

export const NO_INTEGRITY_CHECK: Finding = {
  code: 'no-integrity-check',
  message: 'Neither a checksum nor a checked tag guards this telegram, so damage could go unnoticed.',
};
