"""The works that a paragraph on the method may cite, by the form in which it cites them."""

REFERENCES = {
    "Auger and Hansen, 2005": "Auger, A. and Hansen, N. (2005). A restart CMA evolution strategy with"
    " increasing population size. IEEE Congress on Evolutionary Computation 2, 1769-1776.",
    "Clerc and Kennedy, 2002": "Clerc, M. and Kennedy, J. (2002). The particle swarm: explosion, stability,"
    " and convergence in a multidimensional complex space. IEEE Transactions on Evolutionary Computation"
    " 6(1), 58-73.",
    "Dalcin and Fang, 2021": "Dalcin, L. and Fang, Y.-L. L. (2021). mpi4py: status update after 12 years of"
    " development. Computing in Science and Engineering 23(4), 47-54.",
    "Deb, 2000": "Deb, K. (2000). An efficient constraint handling method for genetic algorithms. Computer"
    " Methods in Applied Mechanics and Engineering 186, 311-338.",
    "Deb et al., 2002": "Deb, K., Pratap, A., Agarwal, S. and Meyarivan, T. (2002). A fast and elitist"
    " multiobjective genetic algorithm: NSGA-II. IEEE Transactions on Evolutionary Computation 6(2),"
    " 182-197.",
    "Deb and Jain, 2014": "Deb, K. and Jain, H. (2014). An evolutionary many-objective optimization algorithm"
    " using reference-point-based nondominated sorting approach, part I: solving problems with box"
    " constraints. IEEE Transactions on Evolutionary Computation 18(4), 577-601.",
    "Dorigo et al., 1996": "Dorigo, M., Maniezzo, V. and Colorni, A. (1996). Ant system: optimization by a"
    " colony of cooperating agents. IEEE Transactions on Systems, Man, and Cybernetics B 26(1), 29-41.",
    "Goldberg, 1989": "Goldberg, D. E. (1989). Genetic Algorithms in Search, Optimization, and Machine"
    " Learning. Addison-Wesley.",
    "Goldberg et al., 1989": "Goldberg, D. E., Korb, B. and Deb, K. (1989). Messy genetic algorithms:"
    " motivation, analysis, and first results. Complex Systems 3, 493-530.",
    "Grefenstette, 1990": "Grefenstette, J. J. (1990). A User's Guide to GENESIS, version 5.0.",
    "Hansen, 2016": "Hansen, N. (2016). The CMA evolution strategy: a tutorial. arXiv:1604.00772.",
    "Haupt and Haupt, 2004": "Haupt, R. L. and Haupt, S. E. (2004). Practical Genetic Algorithms, 2nd"
    " edition. Wiley.",
    "Houck et al., 1995": "Houck, C. R., Joines, J. A. and Kay, M. G. (1995). A genetic algorithm for"
    " function optimization: a Matlab implementation. Report NCSU-IE TR 95-09, North Carolina State"
    " University.",
    "Kennedy and Eberhart, 1995": "Kennedy, J. and Eberhart, R. (1995). Particle swarm optimization."
    " Proceedings of the IEEE International Conference on Neural Networks 4, 1942-1948.",
    "Kirkpatrick et al., 1983": "Kirkpatrick, S., Gelatt, C. D. and Vecchi, M. P. (1983). Optimization by"
    " simulated annealing. Science 220, 671-680.",
    "Koza, 1992": "Koza, J. R. (1992). Genetic Programming: On the Programming of Computers by Means of"
    " Natural Selection. MIT Press.",
    "Nagata and Kobayashi, 2013": "Nagata, Y. and Kobayashi, S. (2013). A powerful genetic algorithm using"
    " edge assembly crossover for the traveling salesman problem. INFORMS Journal on Computing 25(2),"
    " 346-363.",
    "Nocedal and Wright, 2006": "Nocedal, J. and Wright, S. J. (2006). Numerical Optimization, 2nd edition."
    " Springer.",
    "Rasmussen and Williams, 2006": "Rasmussen, C. E. and Williams, C. K. I. (2006). Gaussian Processes for"
    " Machine Learning. MIT Press.",
    "Reynolds, 1994": "Reynolds, R. G. (1994). An introduction to cultural algorithms. Proceedings of the"
    " Third Annual Conference on Evolutionary Programming, 131-139.",
    "Schwefel, 1995": "Schwefel, H.-P. (1995). Evolution and Optimum Seeking. Wiley.",
    "Tanabe and Fukunaga, 2013": "Tanabe, R. and Fukunaga, A. (2013). Success-history based parameter"
    " adaptation for differential evolution. IEEE Congress on Evolutionary Computation, 71-78.",
    "Thierens and Bosman, 2011": "Thierens, D. and Bosman, P. A. N. (2011). Optimal mixing evolutionary"
    " algorithms. Proceedings of the Genetic and Evolutionary Computation Conference, 617-624.",
}
