import { registerVerifier } from '../common/editor/verifier';

registerVerifier('bsm-verify', { defaults: { output: { value: 'records' }, audit: { value: false } } });
