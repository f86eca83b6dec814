using HjbLearn;
using HjbLearn.Matlab;
using HjbLearn.Plotting;

FeedbackLaw law = FeedbackLaw.Load(args[0]);
MatFile.WriteDataset("samples.mat", Hjb.For(law.Problem).WithSamples(4).Generate());
Dataset samples = MatFile.ReadDataset("samples.mat");
Plots.Control(law, samples).Save("control.png");
Plots.Control(law, samples).Save("control.svg");
if (samples.Count != 4 || !File.ReadAllText("control.svg").Contains("control u[0]"))
    throw new InvalidOperationException("The samples or the plot's labels were lost.");
