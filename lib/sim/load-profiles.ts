// What four kinds of home draw in each quarter hour, by the time of day, the day of the week, the season and the weather.
// Chance comes from a hash of the day, so every run sees the same past.

export const PROFILES = ['solar-house', 'heat-pump', 'flat', 'workshop'] as const;
export type Profile = (typeof PROFILES)[number];

/** Watts are negative while the home feeds in. */
export interface Load {
  watts: number;
  gasPerHour: number;
}

const DAYS_IN_A_YEAR = 365.2425;
const LATITUDE = (50 * Math.PI) / 180;
const SOLAR_PEAK_WATTS = 4400;
const HEATING_LIMIT_CELSIUS = 15;

/** From 0 to 1, and always the same for the same numbers. */
export function chance(index: number, subject: number): number {
  let hash = Math.imul(index ^ Math.imul(subject, 0x9e3779b1), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}

/** From -1 to 1, changing little from one day to the next. */
function drift(day: number, days: number, subject: number): number {
  const index = Math.floor(day / days);
  const share = day / days - index;
  return 2 * ((1 - share) * chance(index, subject) + share * chance(index + 1, subject)) - 1;
}

const during = (hour: number, from: number, hours: number): number => Number(hour >= from && hour < from + hours);
const around = (hour: number, middle: number, width: number): number => Math.exp(-(((hour - middle) / width) ** 2));

/** One day, counted in local days since 1970. */
export class Day {
  readonly isWeekend: boolean;
  /** 1 at the winter solstice, and -1 in June. */
  private readonly winter: number;
  private readonly meanCelsius: number;
  private readonly clearness: number;
  private readonly isHoliday: boolean;

  constructor(private readonly day: number) {
    const ofYear = day % DAYS_IN_A_YEAR;
    const season = (lag: number): number => Math.cos((2 * Math.PI * (ofYear + 10 - lag)) / DAYS_IN_A_YEAR);
    // 1 January 1970 was a Thursday.
    this.isWeekend = (day + 3) % 7 >= 5;
    this.winter = season(0);
    this.meanCelsius = 10 - 9 * season(30) + 5 * drift(day, 4, 1);
    this.clearness = Math.min(
      1,
      Math.max(0.1, 0.58 - 0.14 * this.winter + 0.3 * drift(day, 3, 2) + 0.2 * drift(day, 1, 3)),
    );
    this.isHoliday = ofYear >= 214 && ofYear < 228;
  }

  load(profile: Profile, hour: number): Load {
    switch (profile) {
      case 'solar-house':
        return { watts: this.living(hour, 1, 10) - this.solar(hour), gasPerHour: 0 };
      case 'heat-pump':
        return { watts: this.heatPump(hour), gasPerHour: 0 };
      case 'flat':
        return { watts: this.living(hour, 0.55, 30), gasPerHour: this.gas(hour) };
      case 'workshop':
        return { watts: this.workshop(hour), gasPerHour: 0 };
    }
  }

  private today(subject: number): number {
    return chance(this.day, subject);
  }

  private now(hour: number, subject: number): number {
    return chance(96 * this.day + Math.floor(4 * hour), subject);
  }

  private heatingDegrees(hour: number): number {
    return Math.max(0, HEATING_LIMIT_CELSIUS - this.meanCelsius - 3 * Math.cos(((hour - 15) * Math.PI) / 12));
  }

  /** `size` scales the household, and `subject` gives it habits of its own. */
  private living(hour: number, size: number, subject: number): number {
    const base = size * (130 + 70 * this.now(hour, subject));
    if (this.isHoliday) return base;
    const wakes = (this.isWeekend ? 8.25 : 6.5) + 0.5 * this.today(subject + 1);
    const isOut = this.today(subject + 2) < 0.12;
    const lights = (isOut ? 80 : 380 + 170 * this.winter) * around(hour, 20 - 0.8 * this.winter, 2.4);
    const daytime =
      during(hour, wakes, 23 - wakes) * (this.isWeekend ? 220 : 70) * (0.4 + 1.2 * this.now(hour, subject + 3));
    const breakfast = 1300 * during(hour, wakes, 0.25) + 320 * around(hour, wakes + 0.5, 0.8);
    const lunch = this.isWeekend ? 1900 * during(hour, 11.5 + this.today(subject + 4), 0.75) : 0;
    const dinner = isOut
      ? 0
      : (1200 + 1600 * this.today(subject + 5)) * during(hour, 17.75 + 1.5 * this.today(subject + 6), 0.75);
    const washes = this.today(subject + 7) < (this.isWeekend ? 0.8 : 0.25);
    const washing = washes ? 1900 * during(hour, 9 + 7 * this.today(subject + 8), 0.75) : 0;
    const dishes = this.today(subject + 9) < 0.6 ? 1100 * during(hour, 20.5 + this.today(subject + 10), 0.75) : 0;
    return base + size * (lights + daytime + breakfast + lunch + dinner + washing + dishes);
  }

  private solar(hour: number): number {
    const declination = -0.409 * this.winter;
    const height =
      Math.sin(LATITUDE) * Math.sin(declination) +
      Math.cos(LATITUDE) * Math.cos(declination) * Math.cos(((hour - 12.3) * Math.PI) / 12);
    const clouds = 1 - (1 - this.clearness) * this.now(hour, 4);
    return SOLAR_PEAK_WATTS * Math.max(0, height) * this.clearness * clouds;
  }

  /** It modulates in the cold and cycles in mild weather, where it also heats better. */
  private heatPump(hour: number): number {
    const degrees = this.heatingDegrees(hour) * (hour < 5 || hour >= 22 ? 0.7 : 1);
    const needed = (220 * degrees) / (4.6 - 0.1 * degrees);
    const least = 600;
    const heating =
      needed >= least
        ? needed * (0.85 + 0.3 * this.now(hour, 50))
        : least * Number(this.now(hour, 51) < needed / least);
    const hotWater = this.isHoliday ? 0 : 1700 * during(hour, 4.75, 0.75 + 0.75 * this.today(52));
    return 18 + Math.max(heating, hotWater);
  }

  /** In m³ an hour. */
  private gas(hour: number): number {
    const heating =
      0.024 * this.heatingDegrees(hour) * (hour < 6 || hour >= 22.5 ? 0.35 : 1) * (0.7 + 0.6 * this.now(hour, 60));
    const shower = this.isHoliday ? 0 : 1.1 * during(hour, (this.isWeekend ? 8.5 : 6.5) + 0.5 * this.today(61), 0.25);
    return heating + shower;
  }

  private workshop(hour: number): number {
    const base = 45 + 15 * this.now(hour, 70);
    if (this.isHoliday || this.today(71) < (this.isWeekend ? 0.8 : 0.15)) return base;
    const isWorking = during(hour, 8, 4) + during(hour, 13, 2 + 3 * this.today(72));
    const machines = this.now(hour, 73) < 0.3 ? 900 + 2600 * this.now(hour, 74) : 0;
    return base + isWorking * (280 + machines + 55 * this.heatingDegrees(hour));
  }
}
