"""The works that a methods paragraph cites, each under the words by which it is cited."""

from eegpipe._version import __version__

OWN_REFERENCE = (
    "The eegpipe developers. eegpipe: raw EEG files to features to predictions. "
    f"Version {__version__} [software]."
)
REFERENCES = {
    "Ablin et al. 2018": "Ablin, P., Cardoso, J.-F. and Gramfort, A. (2018). Faster independent "
    "component analysis by preconditioning with Hessian approximations. IEEE Transactions on "
    "Signal Processing 66, 4040–4049.",
    "Arsigny et al. 2006": "Arsigny, V., Fillard, P., Pennec, X. and Ayache, N. (2006). "
    "Log-Euclidean metrics for fast and simple calculus on diffusion tensors. Magnetic Resonance "
    "in Medicine 56, 411–421.",
    "Bandt and Pompe 2002": "Bandt, C. and Pompe, B. (2002). Permutation entropy: a natural "
    "complexity measure for time series. Physical Review Letters 88, 174102.",
    "Barachant et al. 2012": "Barachant, A., Bonnet, S., Congedo, M. and Jutten, C. (2012). "
    "Multiclass brain–computer interface classification by Riemannian geometry. IEEE Transactions "
    "on Biomedical Engineering 59, 920–928.",
    "Ding et al. 2020": "Ding, Y., Robinson, N., Zeng, Q., Chen, D., Wai, A. A. P., Lee, T. S. and "
    "Guan, C. (2020). TSception: a deep learning framework for emotion detection using EEG. "
    "International Joint Conference on Neural Networks, 1–7.",
    "Duan et al. 2013": "Duan, R.-N., Zhu, J.-Y. and Lu, B.-L. (2013). Differential entropy "
    "feature for EEG-based emotion classification. 6th International IEEE/EMBS Conference on "
    "Neural Engineering, 81–84.",
    "Gramfort et al. 2013": "Gramfort, A., Luessi, M., Larson, E. et al. (2013). MEG and EEG data "
    "analysis with MNE-Python. Frontiers in Neuroscience 7, 267.",
    "He and Wu 2020": "He, H. and Wu, D. (2020). Transfer learning for brain–computer interfaces: "
    "a Euclidean space data alignment approach. IEEE Transactions on Biomedical Engineering 67, "
    "399–410.",
    "Higuchi 1988": "Higuchi, T. (1988). Approach to an irregular time series on the basis of the "
    "fractal theory. Physica D 31, 277–283.",
    "Hjorth 1970": "Hjorth, B. (1970). EEG analysis based on time domain properties. "
    "Electroencephalography and Clinical Neurophysiology 29, 306–310.",
    "Huang et al. 1998": "Huang, N. E. et al. (1998). The empirical mode decomposition and the "
    "Hilbert spectrum for nonlinear and non-stationary time series analysis. Proceedings of the "
    "Royal Society of London A 454, 903–995.",
    "Hyvärinen 1999": "Hyvärinen, A. (1999). Fast and robust fixed-point algorithms for "
    "independent component analysis. IEEE Transactions on Neural Networks 10, 626–634.",
    "Hyvärinen et al. 2010": "Hyvärinen, A., Ramkumar, P., Parkkonen, L. and Hari, R. (2010). "
    "Independent component analysis of short-time Fourier transforms for spontaneous EEG/MEG "
    "analysis. NeuroImage 49, 257–271.",
    "Klimesch 1999": "Klimesch, W. (1999). EEG alpha and theta oscillations reflect cognitive and "
    "memory performance: a review and analysis. Brain Research Reviews 29, 169–195.",
    "Lawhern et al. 2018": "Lawhern, V. J., Solon, A. J., Waytowich, N. R., Gordon, S. M., Hung, "
    "C. P. and Lance, B. J. (2018). EEGNet: a compact convolutional neural network for EEG-based "
    "brain–computer interfaces. Journal of Neural Engineering 15, 056013.",
    "Li et al. 2019": "Li, Y., Zheng, W., Cui, Z., Zong, Y. and Ge, S. (2019). EEG emotion "
    "recognition based on graph regularized sparse linear regression. Neural Processing Letters.",
    "Liang et al. 2019": "Liang, Z., Oba, S. and Ishii, S. (2019). An unsupervised EEG decoding "
    "system for human emotion recognition. Neural Networks.",
    "Pedregosa et al. 2011": "Pedregosa, F. et al. (2011). Scikit-learn: machine learning in "
    "Python. Journal of Machine Learning Research 12, 2825–2830.",
    "Peng et al. 1994": "Peng, C.-K. et al. (1994). Mosaic organization of DNA nucleotides. "
    "Physical Review E 49, 1685–1689.",
    "Peng et al. 2022": "Peng, Y., Qin, F., Kong, W., Ge, Y., Nie, F. and Cichocki, A. (2022). "
    "GFIL: a unified framework for the importance analysis of features, frequency bands, and "
    "channels in EEG-based emotion recognition. IEEE Transactions on Cognitive and Developmental "
    "Systems. doi:10.1109/TCDS.2021.3082803",
    "Peng et al. 2023": "Peng, Y., Liu, H., Li, J., Huang, J., Lu, B.-L. and Kong, W. (2023). "
    "Cross-session emotion recognition by joint label-common and label-specific EEG features "
    "exploration. IEEE Transactions on Neural Systems and Rehabilitation Engineering.",
    "Perrin et al. 1989": "Perrin, F., Pernier, J., Bertrand, O. and Echallier, J. F. (1989). "
    "Spherical splines for scalp potential and current density mapping. Electroencephalography "
    "and Clinical Neurophysiology 72, 184–187.",
    "Petrantonakis and Hadjileontiadis 2010": "Petrantonakis, P. C. and Hadjileontiadis, L. J. "
    "(2010). Emotion recognition from EEG using higher order crossings. IEEE Transactions on "
    "Information Technology in Biomedicine 14, 186–197.",
    "Richman and Moorman 2000": "Richman, J. S. and Moorman, J. R. (2000). Physiological "
    "time-series analysis using approximate entropy and sample entropy. American Journal of "
    "Physiology: Heart and Circulatory Physiology 278, H2039–H2049.",
    "Schirrmeister et al. 2017": "Schirrmeister, R. T., Springenberg, J. T., Fiederer, L. D. J. et "
    "al. (2017). Deep learning with convolutional neural networks for EEG decoding and "
    "visualization. Human Brain Mapping. doi:10.1002/hbm.23730",
    "Sevcik 1998": "Sevcik, C. (1998). A procedure to estimate the fractal dimension of "
    "waveforms. Complexity International 5.",
    "Vinck et al. 2011": "Vinck, M., Oostenveld, R., van Wingerden, M., Battaglia, F. and "
    "Pennartz, C. M. A. (2011). An improved index of phase-synchronization for "
    "electrophysiological data in the presence of volume-conduction, noise and sample-size bias. "
    "NeuroImage 55, 1548–1565.",
    "Xu et al. 2023": "Xu, X., Jia, T., Li, Q., Wei, F., Ye, L. and Wu, X. (2023). EEG feature "
    "selection via global redundancy minimization for emotion recognition. IEEE Transactions on "
    "Affective Computing. doi:10.1109/TAFFC.2021.3068496",
    "Yang et al. 2011": "Yang, Y., Shen, H. T., Ma, Z., Huang, Z. and Zhou, X. (2011). "
    "ℓ2,1-norm regularized discriminative feature selection for unsupervised learning. "
    "Proceedings of the 22nd International Joint Conference on Artificial Intelligence.",
}


def cited_in(text: str) -> list[str]:
    """Return the full entry of each work that the text cites."""
    return [entry for words, entry in REFERENCES.items() if words in text]
