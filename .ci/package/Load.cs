using System.Runtime.CompilerServices;
using HjbLearn;

if (RuntimeFeature.IsDynamicCodeSupported)
    throw new InvalidOperationException("This app must be published with dynamic code off.");

Console.WriteLine(Fingerprint.Of(FeedbackLaw.Load(args[0])));
