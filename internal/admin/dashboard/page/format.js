// Numbers as people read them: three digits and a unit.

export const unknown = '–';

const threeDigits = n => String(Number(n.toPrecision(3)));

function scaled(n, step, units) {
  let unit = 0;
  for (; n >= 999.5 && unit < units.length - 1; unit++) n /= step;
  return threeDigits(n) + units[unit];
}

export const count = n => scaled(n < 10 ? Math.round(n * 10) / 10 : Math.round(n), 1000, ['', 'k', 'M', 'G']);

export const bytes = n => scaled(Number(n), 1024, [' B', ' KiB', ' MiB', ' GiB', ' TiB']);

export function micros(n) {
  if (n === null) return unknown;
  return n > 0 && n < 1 ? '<1 µs' : scaled(Math.round(n), 1000, [' µs', ' ms', ' s']);
}

// latencyFormat suits a state's mode. A proxy does not time what it answers itself, and
// counts that as under a microsecond.
export const latencyFormat = state => n => (state.proxy && n > 0 && n < 1 ? 'local' : micros(n));

export const percent = share => (share === null ? unknown : `${Math.round(100 * Math.min(share, 1))}%`);

export const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? '' : 's'}`;

export const clock = time => new Date(time).toLocaleTimeString([], { hourCycle: 'h23' });

export function span(seconds) {
  const [size, unit] = [[86400, 'd'], [3600, 'h'], [60, 'min']].find(([size]) => seconds >= 2 * size) ?? [1, 's'];
  return `${Math.max(0, Math.round(seconds / size))} ${unit}`;
}
