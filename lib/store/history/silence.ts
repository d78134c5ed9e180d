export { heardAgain, silentFrom, type Hearing } from '../../core/silence';
