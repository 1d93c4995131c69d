// `mod.rs` joins the files of this folder into one function, on one line. So they share their names, each statement
// ends in a semicolon, and each comment has its own line.

interface Settings {
  prefix: string;
  backend?: string;
  hosts?: string;
  inline?: string;
}

type Mapper = (value: any, owner?: any) => any;
type Change = (values: any[], owner: any) => any[];

declare function rewright(scope: any, given?: Settings): void;
/** The window or worker to work on. Its built-ins are reached through this. */
declare const scope: any;
/** The settings, where no element has them. */
declare const given: Settings | undefined;
