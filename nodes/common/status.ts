import type { Node, NodeStatus } from 'node-red';
import type { Charge } from '../../lib/billing/judge';
import { isObject } from '../../lib/core/objects';
import type { MeterRecord } from '../../lib/core/record';
import { withRemedy } from '../../lib/meters/remedies';

const LONGEST_TEXT = 19;
const LONGEST_REMEDY = 48;

const shown = new WeakMap<Node, string>();
const silentMeters = new WeakMap<Node, ReadonlySet<string>>();

export function showStatus(
  node: Node,
  fill: NodeStatus['fill'],
  fullText: string,
  shape: NodeStatus['shape'] = 'dot',
  longest = LONGEST_TEXT,
): void {
  const text = fullText.length > longest ? `${fullText.slice(0, longest - 1)}…` : fullText;
  const status = `${fill ?? ''} ${shape} ${text}`;
  if (shown.get(node) === status) return;
  shown.set(node, status);
  node.status({ fill, shape, text });
}

export function showProblem(node: Node, code: string): void {
  showStatus(node, 'red', code, 'ring');
}

/** While any meter is in this set, that shows in place of the readings of the others. */
export function showSilence(node: Node, meters: ReadonlySet<string>): void {
  silentMeters.set(node, meters);
  const [first = ''] = meters;
  // The end of an id tells two meters of one kind apart. A stream's key, which has several lines, is no name.
  const name = first.includes('\n') || first === '' ? 'meter' : first.replace(/^.{2,}(.{11})$/, '…$1');
  showStatus(node, 'yellow', `${meters.size > 1 ? `${meters.size} meters` : name} silent`, 'ring');
}

export function headline({ values, readings, proof, signature }: MeterRecord): string {
  const { power, apparentPower, apparentPowerExport, chargeEnergy, energyImport, heatEnergy, volume } = values;
  if (signature?.status === 'unchecked') return 'unchecked';
  const energy = chargeEnergy ?? energyImport ?? heatEnergy;
  if (power !== undefined && !signature) return `${power} W`;
  if (apparentPower !== undefined && !signature) return `${apparentPower - (apparentPowerExport ?? 0)} VA`;
  if (energy !== undefined) return `${Number((energy / 1000).toFixed(4))} kWh`;
  if (volume !== undefined) return `${volume} m³`;
  return readings.length > 0 ? `${readings.length} readings` : proof;
}

/** Shows a result's latest value or its problem. */
export function showResult(node: Node, result: unknown): void {
  const { reason, reasons, energyWh, readings, meterId, signature } = (isObject(result) ? result : {}) as Partial<
    MeterRecord & Charge
  >;
  const problem = reason ?? reasons?.[0];
  const silent = silentMeters.get(node);
  if (reason && !signature) showStatus(node, 'yellow', withRemedy(reason.code), 'ring', LONGEST_REMEDY);
  else if (problem) showStatus(node, 'yellow', problem.code, 'ring');
  else if (silent?.size) showSilence(node, silent);
  else if (readings) showStatus(node, 'green', headline(result as MeterRecord));
  else showStatus(node, 'green', energyWh ? `${energyWh} Wh` : (meterId ?? 'ok'));
}
