import { COLORS, registerFlowNode, type Definition } from './api';
import { preparePanel, VERIFY_DEFAULTS } from './fields';
import { prepareTryIt, verifySettings } from './try-it';

/** A node that checks signatures, and has a "try it" box for them. */
export function registerVerifier(type: string, { defaults, label, oneditprepare }: Partial<Definition>): void {
  registerFlowNode(type, {
    color: COLORS.verifier,
    outputLabels: ['common.accepted', 'common.rejected'],
    defaults: { ...VERIFY_DEFAULTS, ...defaults },
    label,
    oneditprepare() {
      preparePanel();
      prepareTryIt(this, verifySettings);
      oneditprepare?.call(this);
    },
  });
}
