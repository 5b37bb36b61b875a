import { DAY, HOUR, MINUTE } from '../../time/duration.js';
import { amount, levelName, percent, summary } from './figures.js';
import type { Report, Sample } from './report.js';

interface Panel {
  readonly title: string;
  readonly key: keyof Sample;
  readonly isShare?: boolean;
}

const PANELS: readonly Panel[] = [
  { title: 'Utilization of held addresses', key: 'utilization', isShare: true },
  { title: 'Share of the pools held', key: 'poolShare', isShare: true },
  { title: 'Active prefixes per domain', key: 'activePrefixes' },
  { title: 'Routes', key: 'routes' },
  { title: 'Addresses wanted and not yet had', key: 'lacking' },
  { title: 'Collisions so far', key: 'collisions' },
  { title: 'Clashes so far', key: 'clashes' },
  { title: 'Blocks lost so far', key: 'blocksLost' },
];
/** The colours of the levels' lines, which can be told apart with any common form of colour blindness. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#56b4e9', '#000000'];
const FAULT_COLOURS = {
  partition: '#e15759',
  crash: '#555555',
  delay: '#e6b400',
  'clock-step': '#7b3fbf',
  stop: '#999999',
  reload: '#2a9d8f',
  restore: '#9c6644',
  pause: '#4e79a7',
  upgrade: '#59a14f',
  forget: '#d37295',
};
const [LEFT, TOP, WIDTH, HEIGHT, CELL_WIDTH, CELL_HEIGHT] = [76, 36, 420, 140, 520, 216];
const KEYS_PER_ROW = 8;

/** Draws a report as SVG: one panel for each figure, with a line for each level and a band for each fault. */
export function plot(report: Report, title: string): string {
  const keys = [
    ...report.levels.map((level, index) => ({
      name: levelName(level, report),
      paint: `fill="${colour(index)}"`,
      height: 3,
    })),
    ...[...new Set(report.faults.map(({ kind }) => kind))].map((kind) => ({
      name: kind.replace('-', ' '),
      paint: faultPaint(kind),
      height: 12,
    })),
  ];
  const legend = keys.flatMap(({ name, paint, height }, index) => {
    const [x, y] = [LEFT + 118 * (index % KEYS_PER_ROW), 76 + 20 * Math.floor(index / KEYS_PER_ROW)];
    return [
      `<rect x="${x}" y="${y - height / 2}" width="18" height="${height}" ${paint}/>`,
      text(x + 24, y + 4, name),
    ];
  });
  const header = 68 + 20 * Math.ceil(keys.length / KEYS_PER_ROW);
  const [width, height] = [2 * CELL_WIDTH, header + (CELL_HEIGHT * PANELS.length) / 2];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12" fill="#222">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    text(LEFT, 30, title, 'font-size="18" font-weight="bold"'),
    text(LEFT, 52, `${summary(report)}${report.ok ? '' : ': a check FAILED'}`),
    ...legend,
    ...PANELS.flatMap((panel, index) => [
      `<g transform="translate(${LEFT + CELL_WIDTH * (index % 2)} ${header + TOP + CELL_HEIGHT * Math.floor(index / 2)})">`,
      ...draw(panel, report),
      '</g>',
    ]),
    '</svg>\n',
  ].join('\n');
}

function draw({ title, key, isShare }: Panel, { levels, faults, duration }: Report): string[] {
  const most = Math.max(...levels.flatMap(({ samples }) => samples.map((sample) => sample[key] ?? 0)));
  const rises = key === 'utilization' ? ticks(1, 0) : ticks(most || 1, isShare ? 0 : 1);
  const x = (time: number): number => round((WIDTH * Math.min(time, duration)) / duration);
  const y = (value: number): number => round(HEIGHT * (1 - value / (rises.at(-1) as number)));
  const units: [number, string][] = [
    [DAY, 'days'],
    [HOUR, 'hours'],
    [MINUTE, 'minutes'],
  ];
  const [unit, unitName] = units.find(([size]) => duration >= 3 * size) ?? [1, 'seconds'];
  const bands = faults.map(
    ({ kind, from, until }) =>
      `<rect x="${x(from)}" width="${round(Math.max(2, x(until) - x(from)))}" height="${HEIGHT}" ${faultPaint(kind)}/>`,
  );
  return [
    text(0, -12, title, 'font-size="13" font-weight="bold"'),
    ...new Set(bands),
    ...rises.flatMap((value) => [
      `<path d="M0 ${y(value)}H${WIDTH}" stroke="#ddd"/>`,
      text(-6, y(value) + 4, isShare ? percent(value) : amount(value), 'text-anchor="end"'),
    ]),
    ...ticks(duration / unit, 1)
      .filter((value) => value * unit <= duration)
      .flatMap((value) => [
        `<path d="M${x(value * unit)} ${HEIGHT}v4" stroke="#555"/>`,
        text(x(value * unit), HEIGHT + 17, String(value), 'text-anchor="middle"'),
      ]),
    text(WIDTH / 2, HEIGHT + 32, unitName, 'text-anchor="middle" fill="#666"'),
    `<path d="M0 0V${HEIGHT}H${WIDTH}" fill="none" stroke="#555"/>`,
    ...levels.map(({ samples }, index) => {
      const path = samples.map((sample, at) => {
        const [value, before] = [sample[key], samples[at - 1]?.[key] ?? null];
        return value === null ? '' : `${before === null ? 'M' : 'L'}${x(sample.time)} ${y(value)}`;
      });
      return `<path d="${path.join('')}" fill="none" stroke="${colour(index)}" stroke-width="1.6" stroke-linejoin="round"/>`;
    }),
  ];
}

/** Returns round values for the marks on an axis, from 0 to at least `most`. */
function ticks(most: number, leastStep: number): number[] {
  const decade = 10 ** Math.floor(Math.log10(most / 5));
  const step = Math.max(leastStep, decade * ([1, 2, 5].find((factor) => 6 * factor * decade >= most) ?? 10));
  return Array.from({ length: Math.ceil(most / step - 1e-9) + 1 }, (_, index) => index * step);
}

function text(x: number, y: number, content: string, attributes = ''): string {
  const safe = content
    .replace(/[\p{Cc}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[<>&]/g, (char) => `&#${char.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" ${attributes}>${safe}</text>`;
}

function colour(index: number): string {
  return COLOURS[index % COLOURS.length] as string;
}

function faultPaint(kind: keyof typeof FAULT_COLOURS): string {
  return `fill="${FAULT_COLOURS[kind]}" fill-opacity="0.3"`;
}

function round(value: number): number {
  return Math.round(10 * value) / 10;
}
