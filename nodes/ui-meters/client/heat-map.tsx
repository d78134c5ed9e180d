// A year by day and hour: one pixel of a canvas for each hour, which the style sheet stretches.
import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Detail } from '../../../lib/outputs/views/detail';
import type { HeatMapDay } from '../../../lib/outputs/views/heat-map';
import { useWidget } from '../../common/client/context';
import { formatUsage } from './texts';

const HOURS = 24;
const NAMED_HOURS = [0, 6, 12, 18];
/** The strongest colour stands for this share of the hours and above, or a few charges would wash out all else. */
const STRONGEST_FROM = 0.98;
const PALEST = 0.07;
const UNSURE_COLOUR = '#888888';

const formatHour = (hour: number): string => `${String(hour).padStart(2, '0')}:00`;

function findStrongest(days: readonly HeatMapDay[]): number {
  const values = Float64Array.from(days.flatMap(({ hours }) => hours.filter(Boolean) as number[])).sort();
  return values[Math.floor(STRONGEST_FROM * values.length)] ?? 1;
}

function paint(canvas: HTMLCanvasElement, days: readonly HeatMapDay[], strongest: number): void {
  const context = canvas.getContext('2d');
  if (!context) return;
  const colour = getComputedStyle(canvas).getPropertyValue('--mp-used');
  context.clearRect(0, 0, days.length, HOURS);
  for (const [day, { hours, unsure }] of days.entries()) {
    for (const [hour, value] of hours.entries()) {
      if (value === null) continue;
      context.fillStyle = unsure.includes(hour) ? UNSURE_COLOUR : colour;
      context.globalAlpha = PALEST + (1 - PALEST) * Math.min(1, Math.max(0, value) / strongest);
      context.fillRect(day, hour, 1, 1);
    }
  }
}

export function HeatMap({ detail, days }: { detail: Detail; days: HeatMapDay[] }): VNode {
  const { words: catalogue, formats, isDark } = useWidget();
  const words = catalogue.meters;
  const canvas = useRef<HTMLCanvasElement>(null);
  const [pointed, setPointed] = useState('');
  const strongest = useMemo(() => findStrongest(days), [days]);
  useLayoutEffect(() => {
    if (canvas.current) paint(canvas.current, days, strongest);
  }, [days, isDark]);
  function point({ offsetX, offsetY }: PointerEvent): void {
    const { clientWidth = 1, clientHeight = 1 } = canvas.current ?? {};
    const day = days[Math.floor((days.length * offsetX) / clientWidth)];
    const hour = Math.floor((HOURS * offsetY) / clientHeight);
    const value = day?.hours[hour] ?? null;
    if (!day || value === null) {
      setPointed('');
      return;
    }
    const usage = formatUsage(formats, { value, isEstimate: day.unsure.includes(hour) }, detail.unit);
    setPointed(`${formats.time(day.start, 'day')}, ${formatHour(hour)} · ${usage}`);
  }
  return (
    <div class="mp-chart">
      <div class="mp-bar mp-chart-head">
        <span class="mp-scale mp-quiet">
          0 <i /> ≥ {formats.usage(strongest, detail.unit)}
        </span>
        <span class="mp-quiet">{pointed}</span>
      </div>
      <div class="mp-heat-map" role="img" aria-label={`${words.chart.heatMap}. ${words.heatMapNote}`}>
        <div class="mp-hours">
          {NAMED_HOURS.map((hour) => (
            <span key={hour}>{formatHour(hour)}</span>
          ))}
        </div>
        <canvas
          ref={canvas}
          width={days.length}
          height={HOURS}
          onPointerMove={point}
          onPointerDown={point}
          onPointerLeave={setPointed.bind(null, '')}
        />
        <div class="mp-months">
          {detail.bars.map(({ start, end }) => (
            <span key={start} style={{ flexGrow: end - start }}>
              {formats.time(start, 'monthName')}
            </span>
          ))}
        </div>
      </div>
      <p class="mp-quiet">{words.heatMapNote}</p>
    </div>
  );
}
