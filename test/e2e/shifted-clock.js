// Preloaded into a process, it sets the wall clock to SHIFTED_TO. SIGUSR2 puts it right.
const { now } = Date;
let shift = Date.parse(process.env.SHIFTED_TO) - now();
Date.now = () => now() + shift;
process.on('SIGUSR2', () => {
  shift = 0;
});
