export const ExitStatus = { fine: 0, faults: 1, wrongCall: 2 } as const
