import type { Dashboard } from "@grafana/schema";

export type Checked = Dashboard;
