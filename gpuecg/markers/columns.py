"""The marker columns of the scores table, in order."""

MV_COLUMNS = ("mv", "mv_power", "mv_beat", "md_median", "mv_sdnn", "mv_sdann", "mv_lf_hf")
SYMBOL_COLUMNS = ("symbols", "symbol_entropy")
RHYTHM_COLUMNS = (
    "mean_hr", "sdnn", "sdann", "asdnn", "rmssd", "pnn50", "hrv_ti", "lf_hf", "pvc_per_hour",
    "dc", "dc_category", "hrt_to", "hrt_ts", "hrt_category", "dfa_alpha1", "dfa_alpha2",
)  # fmt: skip
MARKER_COLUMNS = (*MV_COLUMNS, *SYMBOL_COLUMNS, *RHYTHM_COLUMNS)
# What a Holter report lists. The cohort report takes these as markers only where it is asked to.
HOLTER_COLUMNS = (
    "analysed_hours", "af_share", "paced_share", "sve_per_hour", "v_couplets", "nsvt_runs",
    "nsvt_longest_beats", "bigeminy_share", "trigeminy_share", "pauses", "longest_pause_s",
    "svt_runs", "sustained_vt_runs", "vf_s",
)  # fmt: skip
# gpuecg's own, and not validated against outcomes. A control says how to read a marker.
ALIGNED_COLUMNS = ("md_aligned_median", "mv_aligned", "mv_aligned_power")
MD_SHARE_COLUMNS = ("md_share_pre_qrs", "md_share_qrs", "md_share_st_t")
CONTROL_COLUMNS = ("md_noise", "md_excess", "mv_shuffled")
VALUE_COLUMNS = (
    *MARKER_COLUMNS, *HOLTER_COLUMNS, *ALIGNED_COLUMNS, *MD_SHARE_COLUMNS, *CONTROL_COLUMNS,
)  # fmt: skip
WHOLE_NUMBER_COLUMNS = (
    "symbols", "dc_category", "hrt_category", "v_couplets", "nsvt_runs", "nsvt_longest_beats",
    "pauses", "svt_runs", "sustained_vt_runs",
)  # fmt: skip
