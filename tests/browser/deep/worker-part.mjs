export const path = location.pathname;
