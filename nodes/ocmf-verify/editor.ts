import { registerVerifier } from '../common/editor/verifier';

registerVerifier('ocmf-verify', {});
