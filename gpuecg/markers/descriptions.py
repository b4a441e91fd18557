"""What each value column of the scores is called in plain words, with its unit and its group."""

from dataclasses import dataclass

SHARE = "0 to 1"


@dataclass(frozen=True)
class Description:
    name: str
    unit: str = ""


@dataclass(frozen=True)
class Group:
    title: str
    columns: dict[str, Description]
    caveat: str = ""


GROUPS = (
    Group(
        "Morphologic variability, as published",
        {
            "mv": Description("MV"),
            "mv_power": Description("MV, not normalised", "R⁴"),
            "mv_beat": Description("MV by beat number"),
            "mv_lf_hf": Description("LF/HF of MD"),
            "md_median": Description("Median MD", "R²"),
            "mv_sdnn": Description("SD of MD", "R²"),
            "mv_sdann": Description("SD of MD between windows", "R²"),
        },
    ),
    Group(
        "Symbols",
        {
            "symbols": Description("Beat shapes"),
            "symbol_entropy": Description("Their entropy", "bits"),
        },
    ),
    Group(
        "Aligned beats",
        {
            "mv_aligned": Description("Aligned MV"),
            "mv_aligned_power": Description("Aligned MV, not normalised", "R⁴"),
            "md_aligned_median": Description("Median aligned MD", "R²"),
            "md_share_pre_qrs": Description("Share before the QRS", SHARE),
            "md_share_qrs": Description("Share in the QRS", SHARE),
            "md_share_st_t": Description("Share in ST-T", SHARE),
        },
        caveat="not validated against outcomes",
    ),
    Group(
        "Controls",
        {
            "md_noise": Description("Noise floor of aligned MD", "R²"),
            "md_excess": Description("Aligned MD less the floor", "R²"),
            "mv_shuffled": Description("MV with MD shuffled"),
        },
        caveat="not validated against outcomes",
    ),
    Group(
        "Heart rate variability",
        {
            "mean_hr": Description("Mean heart rate", "/min"),
            "sdnn": Description("SDNN", "ms"),
            "sdann": Description("SDANN", "ms"),
            "asdnn": Description("ASDNN (SDNN index)", "ms"),
            "rmssd": Description("RMSSD", "ms"),
            "pnn50": Description("pNN50", "%"),
            "hrv_ti": Description("Triangular index"),
            "lf_hf": Description("LF/HF"),
            "dfa_alpha1": Description("DFA alpha 1"),
            "dfa_alpha2": Description("DFA alpha 2"),
        },
    ),
    Group(
        "Deceleration and turbulence",
        {
            "dc": Description("Deceleration capacity", "ms"),
            "dc_category": Description("Its category", "of 0\u20132"),
            "hrt_to": Description("Turbulence onset", "%"),
            "hrt_ts": Description("Turbulence slope", "ms/RR"),
            "hrt_category": Description("Turbulence category", "of 0\u20132"),
        },
    ),
    Group(
        "Ectopy and rhythm",
        {
            "analysed_hours": Description("Time analysed", "h"),
            "pvc_per_hour": Description("Ventricular ectopics", "/h"),
            "v_couplets": Description("Ventricular couplets"),
            "nsvt_runs": Description("Runs of non-sustained VT"),
            "nsvt_longest_beats": Description("Longest run", "beats"),
            "bigeminy_share": Description("Beats in bigeminy", SHARE),
            "trigeminy_share": Description("Beats in trigeminy", SHARE),
            "sve_per_hour": Description("Supraventricular ectopics", "/h"),
            "svt_runs": Description("Runs of SVT"),
            "sustained_vt_runs": Description("Runs of sustained VT"),
            "vf_s": Description("Ventricular flutter or fibrillation", "s"),
            "af_share": Description("Beats in atrial fibrillation", SHARE),
            "paced_share": Description("Paced beats", SHARE),
            "pauses": Description("Pauses"),
            "longest_pause_s": Description("Longest pause", "s"),
        },
    ),
)
